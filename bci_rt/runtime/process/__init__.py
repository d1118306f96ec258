"""The loop's own process, and the pipes and sockets that lead to it."""
