//! Domains from segmented images.
