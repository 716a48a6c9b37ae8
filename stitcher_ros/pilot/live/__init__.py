"""Flying on a live map: a hopeful flight through unseen space, and the part of it that is committed."""
