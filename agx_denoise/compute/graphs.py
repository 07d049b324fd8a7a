"""Making a Dask array wait for a value, and then compute its chunks afresh.

Two passes that share chunks make the scheduler keep all of them from the first pass for the second.
dask.graph_manipulation.bind is meant for this, but leaves the references inside Task objects unchanged.
"""

from functools import partial
from typing import Any

import dask
import dask.array as da
from dask.core import flatten, get_dependencies
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Alias, DataNode, Task, TaskRef


def recomputed_after(array: Any, value: Any) -> Any:
    """`array`, from copies of its tasks that start only once `value` is ready.

    `value` is delayed, or is an array with the same blocks, and then each chunk waits for its own block.
    """
    array = array.map_blocks(_same, meta=array._meta)  # so that even chunks held in memory have a task to wait in
    graph, suffix = dict(array.__dask_graph__()), f"-after-{dask.base.tokenize(value)}"

    def is_work(key: Any) -> bool:
        node = graph.get(key)
        if isinstance(node, Alias):
            return node.target != key
        return isinstance(node, Task) or (type(node) is tuple and bool(node)) or (type(node) is str and node in graph)

    def renamed(key: Any) -> Any:
        if not is_work(key):
            return key
        return (key[0] + suffix, *key[1:]) if isinstance(key, tuple) else key + suffix

    copies, chunks = {}, flatten(array.__dask_keys__())
    waiting = [(key, (value.name, *key[1:]) if isinstance(value, da.Array) else value.key) for key in chunks]
    while waiting:
        key, gate = waiting.pop()
        if renamed(key) in copies or key not in graph:
            continue
        if not is_work(key):
            copies[key] = graph[key]
            continue
        inputs = list(get_dependencies(graph, key))
        waiting += [(name, gate) for name in inputs]
        awaited = [*map(renamed, inputs), *[gate] * (not any(map(is_work, inputs)))]
        copies[renamed(key)] = Task(renamed(key), partial(_evaluate, key, graph[key], inputs), *map(TaskRef, awaited))
    name = array.name + suffix
    return da.Array(HighLevelGraph.from_collections(name, copies, [value]), name, array.chunks, meta=array._meta)


def _same(chunk: Any) -> Any:
    return chunk


def _evaluate(key: Any, task: Any, inputs: list[Any], *values: Any) -> Any:
    known = {name: DataNode(name, value) for name, value in zip(inputs, values, strict=False)}
    return dask.core.get({**known, key: task}, [key])[0]
