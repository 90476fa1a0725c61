"""`[contrast]`: do time-frequency regions differ from their baseline?"""
