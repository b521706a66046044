"""The server of `treeshift serve`: UDPipe's protocol, a JSON interface, and a page for people."""
