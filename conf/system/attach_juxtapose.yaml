type: attach_juxtapose  # Attach-juxtapose (Yang and Deng 2020), for continuous phrase trees.
