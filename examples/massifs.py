"""Split a range into massifs, and list each one's summit, area, key col and rivers.

    orograph demo
    python examples/massifs.py --terrain demo --prominence 150

It joins a ready-made question to two queries of its own. They run on a folder and on Neo4j.
"""

import argparse
from collections import Counter

import shapely

import orograph

PASSES = """
MATCH (:Peak {terrain: $terrain, id: $peak})-[:KEY_COL]->(s:Saddle) RETURN s.z AS z
"""

RIVERS = """
MATCH (p:Peak {terrain: $terrain})-[:SHEDS_TO]->(r:Reach) RETURN p.x AS x, p.y AS y, r.outlet AS id
"""


def find_massifs(store: orograph.Store, terrain: str | None, prominence: float) -> list[dict]:
    """The rows of the question, each with its `key_col`, and the `rivers` that its tops feed."""
    massifs = store.query("massifs", terrain, min_prominence=prominence).to_pylist()
    rivers = store.cypher(RIVERS, terrain)
    for massif in massifs:
        cols = store.cypher(PASSES, terrain, peak=massif["peak"])["z"].to_pylist()
        is_inside = shapely.intersects_xy(shapely.from_wkb(massif["wkb"]), rivers["x"], rivers["y"])
        massif["key_col"] = cols[0] if cols else None
        massif["rivers"] = Counter(rivers["id"].filter(is_inside).to_pylist())
    return massifs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--store", help="a folder, or a Neo4j server's bolt:// URI")
    parser.add_argument("--terrain", help="needed if the store holds several")
    parser.add_argument("--prominence", type=float, default=150, help="metres; 150 by default")
    options = parser.parse_args()
    with orograph.open_store(options.store) as store:
        massifs = find_massifs(store, options.terrain, options.prominence)
    for each in massifs:
        col = "none" if each["key_col"] is None else f"{each['key_col']:.0f} m"
        rivers = ", ".join(str(outlet) for outlet, _ in each["rivers"].most_common())
        print(
            f"{each['z']:.0f} m at {each['x']:.8g}, {each['y']:.8g}: {each['area'] / 1e6:.1f} km²"
        )
        print(f"  pass to higher ground: {col}\n  feeds the outlets: {rivers or 'none'}")


if __name__ == "__main__":
    main()
