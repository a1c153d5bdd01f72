export const MOST_HARTS = 64;
