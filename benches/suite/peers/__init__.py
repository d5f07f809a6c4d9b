"""Each peer: how it is started, how the org is modelled for it, and how its answers are checked."""
