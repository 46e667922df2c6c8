"""The condensate: energy, ground state, H±, preconditioners and observables."""
