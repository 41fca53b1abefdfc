# What the estimator runs, and whether it can be relied on. Published on each change, and latched.
# It is for nmi's own nodes: other programs read `estimate`.

string profile      # the name of the profile in use, usually its file's path; empty without one
uint32 offered      # how many profiles it has been given
uint32 taken        # how many profiles it has taken up, since two may have one name
bool valid          # whether the newest estimate was
string[] without    # the profile's channels that are filled from the others
bool changing       # whether a profile is being read, or is still to fade in
string refusal      # why the last profile that came was not taken up; empty if it was
