"""First stage: is an event usable, is it news, and what does it say of a train?"""
