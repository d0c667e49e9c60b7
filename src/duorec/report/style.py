"""The look that plots and drawings share. The colours are from Okabe and Ito's set for colour-blind readers."""

COLOURS = {
    "blue": "#0072B2",
    "orange": "#E69F00",
    "vermillion": "#D55E00",
    "green": "#009E73",
    "purple": "#CC79A7",
    "ink": "#222222",
    "grey": "#666666",
    "pale": "#BBBBBB",
    "stripe": "#F4F4F4",
    "pipe": "#E6EEF3",
    "tube": "#F6D9A0",
    "highlight": "#FFF3A8",
}
