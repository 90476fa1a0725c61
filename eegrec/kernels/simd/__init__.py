"""Vector lanes, words of bits, and the options of the compiler."""
