{"grid": {"points": [32, 32], "half_width": 6}, "model": {"trap": [1, 1.1], "beta": 20, "rotation": 0.7}, "solver": {"modes": 2}}
