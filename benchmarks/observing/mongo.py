"""A pytest plugin that gives an application a MongoDB in its own process, so that it opens no connection."""

import mongomock

mongomock.patch(servers=[("localhost", 27017)]).start()
