"""`[models]`: how well do the features tell the classes apart, in unseen subjects?"""
