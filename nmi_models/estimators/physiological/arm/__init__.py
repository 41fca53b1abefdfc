"""The elbow and forearm of Tao 2016."""
