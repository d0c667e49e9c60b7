"""The look that plots and drawings share. The colours are from Okabe and Ito's set for colour-blind readers."""

BLUE, ORANGE, VERMILLION, GREEN, PURPLE = "#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7"
INK, GREY, PALE = "#222222", "#666666", "#BBBBBB"
