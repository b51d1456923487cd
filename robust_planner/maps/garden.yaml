image: garden.png
mode: trinary
resolution: 0.05
origin: [-5.5, -10.5, 0.3]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
