"""Pictures and animations. Matplotlib is slow to import, so these load on first use."""
