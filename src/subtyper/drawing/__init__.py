"""What every figure shares: style, colours, wording, tracks and heatmaps."""
