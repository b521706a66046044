"""Objectives, and the loop that trains a model under one."""
