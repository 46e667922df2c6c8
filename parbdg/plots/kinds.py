"""The names of the pictures. The command line reads them without loading matplotlib."""

STILLS = ["spectrum", "ground", "mode", "stability", "structure-factor", "bands", "response"]
STILLS += ["branch", "map", "angular", "change", "thermal"]
MOTIONS = {"motion": "", "anomalous": "anomalous", "growth": "unstable"}  # and their modes' groups
KINDS = [*STILLS, *MOTIONS]
