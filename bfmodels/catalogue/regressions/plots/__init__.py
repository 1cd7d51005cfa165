"""The plots of a study of laws and terms."""
