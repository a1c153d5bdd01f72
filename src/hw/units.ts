// Clocks and delays as datasheets write them.

export function formatHertz(hertz: number): string {
  return hertz < 1e6 ? `${Number(hertz.toFixed(2))} Hz` : `${Number((hertz / 1e6).toFixed(2))} MHz`;
}

export function formatTime(picoseconds: number): string {
  const [unit, size] = picoseconds >= 1e9 ? ['ms', 1e9] : picoseconds >= 1e6 ? ['us', 1e6] : ['ns', 1e3];
  return `${Number((picoseconds / size).toFixed(1))} ${unit}`;
}
