"""The drawings of the scenes that `bci_rt.protocol.scenes` lists."""
