"""The Processing side: parameters in, one core call, layers out."""
