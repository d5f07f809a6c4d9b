//! What admins ask of a whole org: who gains and loses, whether expectations hold, and what deserves a look.
