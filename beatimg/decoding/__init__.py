"""From the evidence of the networks to labels and episodes. It sees no signal and no torch."""
