// Whole WAV files as 16-bit samples.
import { WavReader, WavWriter } from 'westerly/usb';

export interface Audio {
  readonly rate: number;
  readonly channels: number;
  readonly samples: Int16Array;
}

export function readWav(path: string): Audio {
  const reader = new WavReader(path);
  try {
    const samples = Int16Array.from(reader.read(0, reader.frames), (sample: number): number => sample >> 16);
    return { ...reader.format, samples };
  } finally {
    reader.close();
  }
}

export function writeWav(path: string, { rate, channels, samples }: Audio): void {
  const writer = new WavWriter(path, { rate, channels, bits: 16 });
  try {
    writer.write(Int32Array.from(samples, (sample: number): number => sample << 16));
  } finally {
    writer.close();
  }
}
