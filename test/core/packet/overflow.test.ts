import { expect, test } from 'vitest';
import { runNode } from '../../support/programs.js';

const WRITES = ['put(bytes)', "putText('brink')", 'putMany([bytes, bytes])', 'tryPutWords(words, 7, 0)'];

test.each(WRITES)('a stack overflow anywhere in %s holds back no later packet', async (write) => {
  const program = `
    import { PacketBuffer } from 'westerly';
    const buffer = PacketBuffer.create({ capacity: 1 << 16 });
    const [producer, other, consumer, bytes] = [buffer.producer(), buffer.producer(), buffer.consumer(), new Uint8Array(8)];
    const words = new Int32Array(2);
    const write = () => producer.${write};
    function overflow(frames) {
      const dive = () => { try { dive(); } catch (error) { if (frames-- === 0) write(); else throw error; } };
      try { dive(); } catch {}
    }
    let later = 0;
    const drain = () => consumer.drain((packet) => { later += packet.type; });
    for (let warm = 0; warm < 3; warm++) write();
    for (let frames = 0; frames < 40; frames++) {
      overflow(frames);
      await new Promise(setImmediate);
      other.put(bytes, 1);
      drain();
      overflow(frames);
      producer.put(bytes, 1);
      drain();
    }
    console.log(later, buffer.stats().abandoned > 0, buffer.stats().used);`;
  const flags = ['--no-opt', '--no-sparkplug', '--stack-size=150', '--input-type=module'];
  expect(await runNode([...flags, '-e', program])).toMatchObject({ status: 0, stdout: '80 true 0\n' });
});
