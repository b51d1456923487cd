image: stockroom.png
mode: trinary
resolution: 0.05
origin: [-10.0, -6.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
