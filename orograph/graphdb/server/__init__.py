"""The store on a Neo4j server, where one database holds all terrains.

Read `connection`, `lock` and `changes`, then `backend` with its `loading`, and then `terrain`.

What a load balancer or a cluster may do, and what follows:

- A connection is forgotten while idle: those older than 30 s are replaced, and younger ones tested.
- A connection is lost: the transactions that it left open are ended, and the work is tried again.
- The answer to a commit is lost: the server is asked whether it was made.
- The lock is lost, and another command undoes the load: it loads again, three times in all.
- The server goes after a change was decided: it succeeds with a warning, and the next tidies up.

Locks, and whatever a change depends on, are read from the leader. After a large load the server is
told to plan anew, because it plans badly on outdated statistics.
"""
