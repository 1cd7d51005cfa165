"""Does a failure change the rate at which the other components of a system fail?"""
