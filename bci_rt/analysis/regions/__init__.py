"""sLORETA into the 68 cortical regions of the Desikan-Killiany atlas."""
