"""What the plots share: the canvas, text, ticks, axes of effects, and studies as points."""
