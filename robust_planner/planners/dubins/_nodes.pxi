# The nodes of one search: intervals of heading at contacts, made tile by tile as they are needed.

cdef enum:
    SECTORS = 16


cdef struct Node:
    Contact contact
    float price  # Of the cheapest known way from the origins.
    float to_go  # By the guide; for a target, its surcharge.
    float turning  # What turning to follow the guide adds to that.
    float cost  # Of a unit of length here.
    FreeTurns ahead  # Negative until measured.
    FreeTurns astern
    int block
    int tile  # Of those loaded; -1 for an origin or a target.
    int niche  # Near copies of each other share a tile and a niche.
    int misses  # Links to it that were no use, since it was first reached if it has been.
    int parent
    int word  # Of the link from the parent.
    bint guided  # Whether `to_go` is final.
    bint closed


cdef struct Tile:
    int place  # In the contact map.
    int first  # Of its nodes, and of their entries in `open`.
    int open_count
    uint64_t explored  # A bit for each niche.


cdef inline double turning_excess(double cosine) nogil:
    # Turning through an angle a before going straight adds a - sin(a) radii; this is near that.
    cdef double x = greater(1 - cosine, 0) / 2
    return x * sqrt(x) * (1.33 + 1.8 * x * x * x)


@cython.final
cdef class Nodes:
    """The origins, the targets, and then two nodes for each site of each loaded tile."""

    cdef Steering steering
    cdef ContactMap contacts
    cdef Guide guide
    cdef int direction
    cdef vector[Node] all
    cdef vector[int] open  # Each tile's nodes, with those that may still take an offer first.
    cdef vector[Tile] tiles
    cdef unordered_map[int, int] tile_at

    def __cinit__(
        self, Steering steering not None, ContactMap contacts not None, Guide guide not None,
        int direction,
    ):
        if not steering.field is contacts.field is guide.blocks.field or guide.regions is None:
            raise ValueError("a search needs one terrain, and a guide that has been aimed")
        self.steering, self.contacts, self.guide = steering, contacts, guide
        self.direction = direction

    cdef Node* add(self, Contact contact, int tile) nogil:
        cdef Node node
        cdef const Pose* pose = &contact.pose
        cdef int spacing = self.contacts.spacing
        node.contact, node.price, node.parent, node.closed = contact, INFINITY, -1, False
        node.tile, node.misses, node.niche = tile, 0, 0
        node.ahead.left = node.astern.left = -1
        if tile >= 0:
            node.niche = <int>(swept(pose.yaw + 0.01) / TAU * SECTORS) % SECTORS
        if tile >= 0 and self.steering.radius < spacing:  # A nimble robot tells quarters apart.
            node.niche += SECTORS * (<int>pose.x // spacing % 2 + <int>pose.y // spacing % 2 * 2)
        node.block = self.guide.block_at(pose.x, pose.y)
        node.cost = self.steering.field.cost_at(pose.x, pose.y)
        self.estimate(&node)
        self.open.push_back(self.all.size())
        self.all.push_back(node)
        return &self.all.back()

    cdef Tile* load(self, int place) nogil:
        if self.tile_at.count(place):
            return &self.tiles[self.tile_at[place]]
        cdef vector[Site]* sites = &self.contacts.tiles[place]
        cdef Tile tile = [place, <int>self.all.size(), 2 * <int>sites.size(), 0]
        cdef size_t i
        for i in range(sites.size()):
            self.add(self.contacts.contact(sites.data() + i, 1), self.tiles.size())
            self.add(self.contacts.contact(sites.data() + i, -1), self.tiles.size())
        self.tile_at[place] = self.tiles.size()
        self.tiles.push_back(tile)
        return &self.tiles.back()

    cdef int twin_of(self, Nodes others, int node) nogil:
        # Which of these nodes is at the contact of another search's node, or -1.
        if others.all[node].tile < 0:
            return -1
        cdef const Tile* theirs = &others.tiles[others.all[node].tile]
        if not self.tile_at.count(theirs.place):
            return -1
        return self.tiles[self.tile_at[theirs.place]].first + node - theirs.first

    cdef inline bint is_explored(self, const Node* node) nogil:
        return node.tile >= 0 and self.tiles[node.tile].explored >> node.niche & 1

    cdef inline void mark_explored(self, const Node* node) nogil:
        if node.tile >= 0:
            self.tiles[node.tile].explored |= <uint64_t>1 << node.niche

    cdef void estimate(self, Node* node) nogil:
        cdef const Pose* pose = &node.contact.pose
        cdef int ahead = node.block, i
        node.to_go, node.turning, node.guided = INFINITY, 0, True
        if ahead < 0:
            return
        node.to_go = greater(self.guide.at_least(ahead, pose.x, pose.y), 0)
        node.guided = self.guide.knows(ahead)
        if not node.guided:
            return
        for i in range(<int>lesser(self.steering.radius / self.guide.blocks.size, 30) + 2):
            ahead = self.guide.onward(ahead)
        cdef double dx = self.guide.blocks.x_of(ahead) - pose.x
        cdef double dy = self.guide.blocks.y_of(ahead) - pose.y
        node.turning = self.steering.radius * turning_excess(
            self.direction * (dx * pose.cos + dy * pose.sin) / greater(norm(dx, dy), 1e-9)
        )

    cdef void consult_guide(self, Node* node, double beyond, Stop stop) nogil:
        if not node.guided:
            self.guide.learn(node.block, beyond, stop)
            self.estimate(node)

    cdef inline int sift(self, Node* a, Node* b) nogil:
        # The words that might lead the search from a to b.
        if self.direction < 0:
            a, b = b, a
        if a.ahead.left < 0:
            a.ahead = free_turns(self.steering, &a.contact.pose, 1)
        if b.astern.left < 0:
            b.astern = free_turns(self.steering, &b.contact.pose, -1)
        return self.steering.share_a_wide_vertex(&a.contact, &b.contact) << ALONG_LEFT | sift_words(
            &a.contact.pose, &a.ahead, &b.contact.pose, &b.astern, self.steering.radius
        )

    cdef void extend(self, Chain chain, int node, int deepest) except *:
        # Append the way between an origin and `node`, in the order of travel.
        cdef int earlier, later
        visited = []
        while node >= 0:
            visited.append(node)
            node = self.all[node].parent
        if self.direction > 0:
            visited.reverse()
        if chain.contacts.empty():
            chain.contacts.push_back(self.all[visited[0]].contact)
        for earlier, later in zip(visited, visited[1:]):
            word = self.all[later if self.direction > 0 else earlier].word
            if not chain.append(self.all[later].contact, 1 << word, deepest, INFINITY):
                raise RuntimeError("a link that was free no longer is")
