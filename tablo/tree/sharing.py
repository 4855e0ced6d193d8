"""Find the parts that an expression repeats, so that each is differentiated and evaluated once."""

from collections.abc import Callable, Iterable

from tablo.tree.expressions import Call, N, Node, children, label_of, map_children, once_a_node

# An expression with fewer repeated nodes than this keeps the form in which it was written, which reads best.
_FEW_REPEATS = 200


def merger() -> Callable[[N], N]:
    """A function that gives one object for all the equal nodes that it meets. The first one's span serves for all."""
    first: dict[tuple[object, ...], Node] = {}

    @once_a_node
    def merged(node: Node) -> Node:
        if isinstance(node, Call) and node.function == "RANDOM":
            return node
        node = map_children(node, merged)
        return first.setdefault(label_of(node), node)

    return merged  # type: ignore[return-value]


def merge_repeats(node: N) -> N:
    """The same expression, whose equal parts are one object if there are many of them."""
    merged: N = merger()(node)
    return merged if repeats_much(merged) else node


def repeats_much(*nodes: Node) -> bool:
    """Whether these would be much longer if each of their shared parts were written out."""
    lengths: dict[int, int] = {}

    def length(item: Node) -> int:
        if (found := lengths.get(id(item))) is None:
            found = 1
            for child in children(item):
                found += length(child)
            lengths[id(item)] = found
        return found

    return sum(map(length, nodes)) - len(lengths) > _FEW_REPEATS


def shared_parts(nodes: Iterable[Node]) -> dict[int, Node]:
    """The nodes that these refer to more than once, by their identity."""
    pending, seen, shared = list(nodes), set(), {}
    while pending:
        if id(node := pending.pop()) in seen:
            shared[id(node)] = node
        else:
            seen.add(id(node))
            pending += children(node)
    return shared
