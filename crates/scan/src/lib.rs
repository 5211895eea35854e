//! Reads images and stacks of images.
