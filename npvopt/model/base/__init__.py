"""What every package builds on: errors, kinds of value, validated tables, and the compilation of kernels."""
