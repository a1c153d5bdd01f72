/** The layout of a WAV file: a RIFF header, and then chunks, each with an id and a length. */

/** How the format chunk names an encoding. */
export const Tag = { pcm: 1, float: 3, extensible: 0xfffe } as const;
export const RIFF_HEADER_BYTES = 12;
export const CHUNK_HEADER_BYTES = 8;
export const PLAIN_FORMAT_BYTES = 16;
export const MOST_CHANNELS = 64;
