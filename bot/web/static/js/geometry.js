// The coordinates of the board. A place is a point numbered from its own player's side, or 25 for the bar, or 0 for the
// tray of checkers that are borne off.

export const OFF = 0;
export const BAR = 25;
export const SIDES = ["near", "far"];
export const OTHER = { near: "far", far: "near" };

export const WIDTH = 900;
export const HEIGHT = 664;
export const TOP = 28;
export const BOTTOM = HEIGHT - TOP;
export const MIDDLE = HEIGHT / 2;
export const POINT_WIDTH = 60;
export const POINT_HEIGHT = 252;
export const RADIUS = 27;
export const HALF_WIDTH = 6 * POINT_WIDTH;
export const BAR_WIDTH = 64;
export const LEFT = 22;
export const RIGHT = LEFT + HALF_WIDTH + BAR_WIDTH;
export const BAR_X = RIGHT - BAR_WIDTH / 2;
export const TRAY_X = 850;
export const TRAY_WIDTH = 58;
export const SLAB = 17;

/** Gives how many checkers are drawn on a place. A taller stack shows its count on the last of them. */
export const room = (place) => (place === BAR ? 3 : 5);

/** Gives the middle of the half where that side throws its dice. */
export const throwX = (side) => (side === "near" ? RIGHT : LEFT) + HALF_WIDTH / 2;

/** Gives a place's centre line, the edge that its checkers start from, and the way they grow. */
export function column(side, place) {
  const isNear = side === "near";
  if (place === BAR) return { x: BAR_X, y: MIDDLE + (isNear ? -42 : 42), way: isNear ? -1 : 1 };
  if (place === OFF) return { x: TRAY_X, y: isNear ? BOTTOM : TOP, way: isNear ? -1 : 1 };
  const point = isNear ? place : BAR - place;
  const across = point > 12 ? point - 13 : 12 - point;
  const x = LEFT + (across + 0.5) * POINT_WIDTH + (across > 5 ? BAR_WIDTH : 0);
  return point > 12 ? { x, y: TOP, way: 1 } : { x, y: BOTTOM, way: -1 };
}

/** Gives the rectangle in which a click belongs to a place. */
export function area(side, place, height = MIDDLE - TOP - (place === BAR ? 42 : 28)) {
  const { x, y, way } = column(side, place);
  return { x: x - POINT_WIDTH / 2, y: way > 0 ? y : y - height, width: POINT_WIDTH, height };
}

export const pipCount = (counts) => counts.reduce((sum, count, place) => sum + count * place, 0);

/** Gives the centre of the checker at `index` in a place's stack, counting from 0. */
export function spot(side, place, index) {
  const { x, y, way } = column(side, place);
  const distance = place === OFF ? 4 + SLAB * (index + 0.5) : 1 + RADIUS * (2 * Math.min(index, room(place) - 1) + 1);
  return { x, y: y + way * distance };
}
