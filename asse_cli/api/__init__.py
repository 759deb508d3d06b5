"""What the commands do: the only public Python."""
