// Finding a way for an arrow that crosses no box.
//
// The shortest such way bends only at the corners of boxes. Few boxes matter to any one arrow, so the search
// starts with none, and adds those that its best way so far runs into.

/** @typedef {[x: number, y: number]} Point */
/** @typedef {{x: number, y: number, width: number, height: number}} Rectangle */

/** An arrow bends this far from a box, and stays about half as far from one that it passes. */
const CLEARANCE = 9;
/** With more boxes in its way than this, an arrow is drawn as found so far. */
const MOST_OBSTACLES = 40;

/**
 * Whether a line comes within `margin` of a rectangle, by clipping it as Liang and Barsky do.
 * @type {(from: Point, to: Point, box: Rectangle, margin: number) => boolean}
 */
function touches(from, to, box, margin) {
  const ranges = [
    [box.x - margin, box.x + box.width + margin],
    [box.y - margin, box.y + box.height + margin],
  ];
  let enters = 0;
  let leaves = 1;
  for (const [axis, [low, high]] of ranges.entries()) {
    const stride = to[axis] - from[axis];
    if (stride === 0 && (from[axis] <= low || from[axis] >= high)) return false;
    if (stride === 0) continue;
    const times = [(low - from[axis]) / stride, (high - from[axis]) / stride];
    enters = Math.max(enters, Math.min(...times));
    leaves = Math.min(leaves, Math.max(...times));
  }
  return enters < leaves;
}

/** @type {(box: Rectangle) => Point[]} */
const corners = ({ x, y, width, height }) =>
  [x - CLEARANCE, x + width + CLEARANCE].flatMap((across) => [y - CLEARANCE, y + height + CLEARANCE].map((down) => /** @type {Point} */ ([across, down])));

/**
 * Dijkstra's search among the points that can see each other.
 * @type {(from: Point, to: Point, obstacles: Rectangle[], blocks: (a: Point, b: Point, box: Rectangle) => boolean) => Point[] | undefined}
 */
function shortestWay(from, to, obstacles, blocks) {
  const open = new Map([to, ...obstacles.flatMap(corners)].map((point) => [point, { length: Infinity, way: [from] }]));
  let nearest = { point: from, length: 0, way: [from] };
  while (nearest.point !== to) {
    const { point: here, length, way } = nearest;
    nearest = { point: to, length: Infinity, way: [] };
    for (const [point, best] of open) {
      const further = length + Math.hypot(point[0] - here[0], point[1] - here[1]);
      if (further < best.length && !obstacles.some((box) => blocks(here, point, box))) {
        best.length = further;
        best.way = [...way, point];
      }
      if (best.length < nearest.length) nearest = { point, ...best };
    }
    open.delete(nearest.point);
  }
  return nearest.length < Infinity ? nearest.way : undefined;
}

/**
 * The points of an arrow between two points on the borders of `ends`.
 * @type {(from: Point, to: Point, ends: Rectangle[], boxes: Rectangle[]) => Point[]}
 */
export function route(from, to, ends, boxes) {
  /** @type {(a: Point, b: Point, box: Rectangle) => boolean} */
  const blocks = (a, b, box) => touches(a, b, box, ends.includes(box) ? -1 : CLEARANCE / 2);
  /** @type {Rectangle[]} */
  const obstacles = [];
  let way = [from, to];
  while (obstacles.length < MOST_OBSTACLES) {
    const legs = way.slice(1).map((point, index) => [way[index], point]);
    const met = boxes.filter((box) => !obstacles.includes(box) && legs.some(([a, b]) => blocks(a, b, box)));
    if (met.length === 0) break;
    obstacles.push(...met);
    way = shortestWay(from, to, obstacles, blocks) ?? way;
  }
  return way;
}
