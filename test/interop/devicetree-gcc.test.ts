import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DevicetreeError, toHeader, toTypeScript } from 'westerly/devicetree';
import { preprocess } from '../../dist/devicetree/load.js';
import { LIBRARY_USES, MACRO_LIBRARY } from '../devicetree/macro-library.js';
import { binding, folderWith, oneLine, treeWith } from '../devicetree/support.js';
import { ROOT, runNode, scratchFolder } from '../support/programs.js';

const RUNS = Number(process.env.WESTERLY_FUZZ_RUNS ?? 2000);
const SEED = Number(process.env.WESTERLY_FUZZ_SEED ?? 5);

function withGcc(text) {
  const flags = [
    '-E',
    '-P',
    '-w',
    '-nostdinc',
    '-undef',
    '-x',
    'assembler-with-cpp',
    '-D__DTS__',
    '-ftrack-macro-expansion=0',
  ];
  const { status, stdout, error } = spawnSync('gcc', [...flags, '-'], {
    input: text,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  if (error) throw error;
  return status === 0 ? oneLine(stdout) : undefined;
}

function withOurs(text, file = join(scratchFolder(), 'in.dts')) {
  writeFileSync(file, text);
  try {
    return oneLine(preprocess(file).text);
  } catch (error) {
    if (error instanceof DevicetreeError) return undefined;
    throw error;
  }
}

/** White space counts, since it parts names in a devicetree. All that we accept goes through one run of gcc. */
function expectAsGcc(programs) {
  const file = join(scratchFolder(), 'in.dts');
  const results = fc
    .sample(programs, { seed: SEED, numRuns: RUNS })
    .toSorted((a, b) => a.length - b.length)
    .map((text) => ({ text, output: withOurs(text, file) }));
  const accepted = results.filter(({ output }) => output !== undefined);
  expect(accepted.length).toBeGreaterThan(RUNS / 2);
  const outputs = withGcc(accepted.map(({ text }) => text).join('\n%NEXT%\n'))?.split('%NEXT%');
  // Should gcc refuse the batch, each program goes to it alone.
  const compared = accepted.map((result, index) => ({
    ...result,
    theirs: outputs?.[index].trim() ?? withGcc(result.text),
  }));
  expect(compared.filter(({ output, theirs }) => output !== theirs).slice(0, 5)).toEqual([]);
  for (const { text } of results.filter(({ output }) => output === undefined).slice(0, 20))
    expect(withGcc(text), text).toBeUndefined();
}

test('a macro library of thousands of lines expands as with gcc', () => {
  const ours = withOurs(MACRO_LIBRARY + LIBRARY_USES);
  expect(ours).toContain('n4095: node@4095');
  expect(ours).toBe(withGcc(MACRO_LIBRARY + LIBRARY_USES));
});

test('generated macros expand as with gcc, white space included', () => {
  const words = ['A', 'B', 'AB', 'F', 'G', 'V', 'E', 'n', '1', '0x2', '-', '+', '<', '=', '@', '"s\\n"'];
  const space = fc.constantFrom('', ' ', ' ');
  const sequence = (extra, inner) => {
    const { items } = fc.letrec((tie) => ({
      item: fc.oneof(
        { maxDepth: 2 },
        { weight: 4, arbitrary: fc.constantFrom(...words, ...extra, ...extra) },
        fc.tuple(fc.constantFrom('F', 'V', ''), tie('items')).map(([name, a]) => `${name}(${a})`),
        fc.tuple(fc.constantFrom('G', 'V '), tie('items'), tie('items')).map(([name, a, b]) => `${name}(${a},${b})`),
        ...(inner ? [inner] : []),
      ),
      items: fc.array(fc.tuple(space, tie('item')), { maxLength: 3 }).map((parts) => parts.flat().join('')),
    }));
    return items;
  };
  const pastes = (...names) =>
    names.flatMap((name) => [` ${name} `, ` ${name} `, `#${name} `, ` A ## ${name} `, ` ${name}##B `, `@##${name} `]);
  const variadic = [...pastes('x', '__VA_ARGS__'), ', ##__VA_ARGS__ ', ' x ## __VA_ARGS__ '];
  const optional = fc
    .tuple(fc.constantFrom(' ', '+', ' #', ' n##'), sequence(variadic), fc.constantFrom('', '', '##n '))
    .map(([before, inside, after]) => `${before}__VA_OPT__(${inside})${after}`);
  const program = fc
    .tuple(
      sequence(['(', 'A##B']),
      sequence([]),
      sequence(pastes('x')),
      sequence([...pastes('x', 'y'), ' x##y ', ' x ## y ## x ']),
      sequence(variadic, optional),
      fc.array(sequence(['\n', 'F(A)', 'G(B,)', 'V(E)', 'V(,E)', 'V(A,1,2)']), { minLength: 4 }),
    )
    .map(
      ([a, b, f, g, v, uses]) =>
        `#define E\n#define A ${a}\n#define B ${b}\n#define F(x) ${f}\n#define G(x, y) ${g}\n#define V(x, ...) ${v}\n${uses.join(' ;\n')}\n`,
    );
  expectAsGcc(program);
});

test('generated #if expressions decide as with gcc', () => {
  const atom = fc.constantFrom(
    '0',
    '1',
    '2',
    '7',
    '63',
    '64',
    '010',
    '0b11',
    '3u',
    '5ULL',
    '0x7fffffffffffffff',
    '0xffffffffffffffff',
    "'a'",
    "'\\377'",
    'M',
    'NONE',
    'defined M',
    'defined(NONE)',
    'HAS',
  );
  const operator = fc.constantFrom(...'+ - * / % << >> < > <= >= == != & | ^ && ||'.split(' '));
  const { expression } = fc.letrec((tie) => ({
    expression: fc.oneof(
      { maxDepth: 4 },
      atom,
      fc.tuple(fc.constantFrom('-', '+', '~', '!'), tie('expression')).map(([sign, a]) => `${sign}(${a})`),
      fc.tuple(tie('expression'), operator, tie('expression')).map((parts) => parts.join(' ')),
      fc.tuple(tie('expression'), tie('expression'), tie('expression')).map(([a, b, c]) => `(${a} ? ${b} : ${c})`),
    ),
  }));
  const probes = (text) =>
    ['', '< 0', '& 1', '& 4', '> 255'].map((probe, index) => `#if (${text}) ${probe}\nyes${index}\n#endif\n`);
  expectAsGcc(expression.map((text) => `#define M (-3)\n#define HAS defined(M)\n${probes(text).join('')}`));
});

function runC(tree, source) {
  const cwd = folderWith({
    'devicetree_generated.h': toHeader(tree),
    'main.c': `#include <stdio.h>\n#include <devicetree.h>\n${source}`,
  });
  const flags = ['-std=c11', '-pedantic', '-Wall', '-Wextra', '-Werror', '-I.', `-I${join(ROOT, 'firmware')}`];
  execFileSync('gcc', [...flags, 'main.c', '-o', 'main'], { cwd, stdio: 'pipe' });
  return execFileSync(join(cwd, 'main'), { encoding: 'utf8' });
}

const AWKWARD = [
  '',
  'a"b',
  "it's",
  'end\\',
  '*/ x /*',
  '// x',
  '??/',
  '??=x???!',
  '## x',
  'x ##',
  '%:%:',
  'a\nb\r',
  '\x01' + '1',
  '\x7f\x85',
  '`$' + '{x}`',
  '\u2028',
  '\u202e',
  '__VA_ARGS__',
  '__va_opt__',
  'R"(',
  '日本語😀',
  'e\u0301',
  '\\u12',
  '__proto__',
  '#include <x>',
  '(',
  '\ufeff',
];
const TEXTS = [
  ...AWKWARD,
  ...fc.sample(
    fc.string({ unit: fc.oneof(fc.constantFrom(...AWKWARD), fc.string({ unit: 'binary', maxLength: 1 })) }),
    { seed: SEED, numRuns: 150 },
  ),
].map((text) => text.replaceAll('\0', ''));

function treeOfTexts() {
  const strings = TEXTS.map((text) => `"${Buffer.from(text).toString('hex').replace(/../g, '\\x$&')}"`).join(', ');
  const pins = TEXTS.map((_, index) => `pinctrl-${index} = <>;`).join(' ');
  const names = `reg = <${'0 0 1 '.repeat(TEXTS.length)}>; reg-names = ${strings}; ${pins} pinctrl-names = ${strings};`;
  return treeWith(`__proto__: zephyr,user { texts = ${strings}; __proto__ = <1>; odd#*?+name; }; named { ${names} };`);
}

test('C sees every string as it was written', () => {
  const source = `
    static const char *texts[] = DT_PROP(DT_PATH(zephyr_user), texts);
    int main(void) {
      for (int i = 0; i < DT_PROP_LEN(DT_PATH(zephyr_user), texts); i++) printf("%s%c", texts[i], 0);
    }`;
  expect(runC(treeOfTexts(), source).split('\0').slice(0, -1)).toEqual(TEXTS);
});

test('TypeScript sees every string as it was written, and refuses a wrong label', async () => {
  const cwd = folderWith({
    'board.mts': toTypeScript(treeOfTexts()),
    'good.mts':
      "import { labels } from './board.mjs';\nconst { props } = labels.__proto__;\nconst one: 1 = props.__proto__;\nconsole.log(JSON.stringify([one, props.texts]));\n",
    'bad.mts': "import { labels } from './board.mjs';\nconsole.log(labels.uart9);\n",
  });
  const tsc = (file) =>
    runNode(
      [join(ROOT, 'node_modules/typescript/bin/tsc'), '--strict', '--module', 'nodenext', '--target', 'es2022', file],
      { cwd },
    );
  expect(await tsc('good.mts')).toMatchObject({ status: 0, stdout: '' });
  expect(JSON.parse((await runNode(['good.mjs'], { cwd })).stdout)).toEqual([1, TEXTS]);
  expect((await tsc('bad.mts')).stdout).toMatch(/Property 'uart9' does not exist/);
});

test('every accessor of devicetree.h gives its value', () => {
  const tree = treeWith(
    `#address-cells = <2>; #size-cells = <1>;
     aliases { serial-0 = &uart; }; chosen { zephyr,console = &uart; };
     ctl: ctl { compatible = "vnd,ctl"; interrupt-controller; #interrupt-cells = <1>; #gpio-cells = <2>;
       off { compatible = "vnd,uart"; status = "disabled"; };
       uart: uart { compatible = "vnd,uart"; reg = <0x80000000 0 16>, <0 32 8>; reg-names = "a", "b";
         interrupts = <5 6>; interrupt-names = "rx", "tx"; speed = <9600>; list = <7 8>; mode = "half-duplex";
         cts-gpios = <&ctl 3 1>; gpio-names = "cts"; }; };`,
    {
      'ctl.yaml': binding('ctl', 'bus: serial\ninterrupt-cells: [irq]\ngpio-cells: [pin, flags]'),
      'uart.yaml': binding(
        'uart',
        `properties: { status: {type: string}, reg: {type: array}, reg-names: {type: string-array}, interrupts: {type: array},
          interrupt-names: {type: string-array}, speed: {type: int}, list: {type: array}, gpio-names: {type: string-array},
          mode: {type: string, enum: [full, half-duplex]}, cts-gpios: {type: phandle-array} }`,
      ),
    },
  );
  const [uart, ctl] = ['DT_N_S_ctl_S_uart', 'DT_N_S_ctl'];
  const expected = {
    DT_ROOT: 'DT_N',
    'DT_NODE_EXISTS(DT_INVALID_NODE)': '0',
    'DT_NODELABEL(uart)': uart,
    'DT_ALIAS(serial_0)': uart,
    'DT_CHOSEN(zephyr_console)': uart,
    'DT_HAS_CHOSEN(zephyr_console) DT_HAS_CHOSEN(none)': '1 0',
    'DT_INST(0, vnd_uart)': uart,
    'DT_PARENT(U) DT_GPARENT(U) DT_BUS(U)': `${ctl} DT_N ${ctl}`,
    'DT_CHILD(C, uart) DT_PATH(ctl, uart)': `${uart} ${uart}`,
    'DT_PATH(a, b, c, d, e, f, g, h)': 'DT_N_S_a_S_b_S_c_S_d_S_e_S_f_S_g_S_h',
    'DT_NODE_EXISTS(U) DT_NODE_EXISTS(DT_ALIAS(none))': '1 0',
    'DT_NODE_HAS_STATUS_OKAY(U) DT_NODE_HAS_STATUS(U, disabled)': '1 0',
    'DT_NODE_HAS_COMPAT(U, vnd_uart) DT_ON_BUS(U, serial) DT_ON_BUS(U, spi)': '1 1 0',
    'DT_NODE_PATH(U) DT_NODE_FULL_NAME(U)': '"/ctl/uart" "uart"',
    'DT_NODE_HASH(DT_ROOT)': 'il7asoJjJEMhngUeSt4tHVu8Zxx4EFG_FDeJfL3_oPE',
    'DT_NODE_CHILD_IDX(U) DT_CHILD_NUM(C) DT_CHILD_NUM_STATUS_OKAY(C)': '1 2 1',
    'DT_DEP_ORD(U) DT_REQUIRES_DEP_ORDS(U) DT_SUPPORTS_DEP_ORDS(C) DT_SAME_NODE(U, C)': '5 3, 4, 5, (5 == 3)',
    'DT_PROP(U, speed) DT_NODE_HAS_PROP(U, speed) DT_PROP_OR(U, speed, 1) DT_PROP_OR(U, none, 2)': '9600 1 9600 2',
    'DT_PROP_OR(U, list, 0)': '{7 , 8 }',
    'DT_PROP_LEN(U, list) DT_PROP_LEN_OR(U, none, 9) DT_PROP_BY_IDX(U, list, 1) DT_PROP_HAS_IDX(U, list, 2)': '2 9 8 0',
    'DT_ENUM_IDX(U, mode) DT_ENUM_HAS_VALUE(U, mode, half_duplex) DT_ENUM_HAS_VALUE(U, mode, full)': '1 1 0',
    'DT_STRING_TOKEN(U, mode) DT_STRING_UPPER_TOKEN(U, mode) DT_STRING_UNQUOTED(U, mode)':
      'half_duplex HALF_DUPLEX half-duplex',
    'DT_GPIO_CTLR(U, cts_gpios) DT_PHANDLE_BY_NAME(U, cts_gpios, cts) DT_IRQ_INTC(U)': `${ctl} ${ctl} ${ctl}`,
    'DT_GPIO_PIN(U, cts_gpios) DT_GPIO_FLAGS(U, cts_gpios) DT_PHA_BY_NAME(U, cts_gpios, cts, pin)': '3 1 3',
    'DT_NUM_REGS(U) DT_REG_HAS_IDX(U, 1) DT_REG_HAS_NAME(U, c) DT_REG_ADDR_BY_NAME(U, b) DT_REG_SIZE_BY_NAME(U, b)':
      '2 1 0 32U 8U',
    'DT_NUM_IRQS(U) DT_IRQ_HAS_IDX(U, 2) DT_IRQ(U, irq) DT_IRQ_BY_NAME(U, tx, irq)': '2 0 5 6',
    'DT_NUM_INST_STATUS_OKAY(vnd_uart) DT_NUM_INST_STATUS_OKAY(none)': '1 0',
    'DT_INST_PROP(0, speed) DT_INST_REG_ADDR(0) DT_INST_REG_SIZE(0) DT_INST_IRQN(0)': '9600 9223372036854775808U 16U 5',
    'DT_FOREACH_NODE(DT_DEP_ORD); DT_FOREACH_STATUS_OKAY_NODE(DT_DEP_ORD)': '0 1 2 3 4 5; 0 1 2 3 5',
    'DT_FOREACH_CHILD(C, DT_DEP_ORD); DT_FOREACH_CHILD_SEP(C, DT_DEP_ORD, (+)); DT_FOREACH_CHILD_STATUS_OKAY(C, SPEED)':
      '4 5; 4 + 5; 9600',
    'DT_FOREACH_PROP_ELEM(U, list, DT_PROP_BY_IDX); DT_FOREACH_PROP_ELEM_SEP(U, list, DT_PROP_BY_IDX, (,))':
      '7 8; 7 , 8',
    'DT_FOREACH_STATUS_OKAY(vnd_uart, SPEED) DT_FOREACH_STATUS_OKAY(none, SPEED) DT_INST_FOREACH_STATUS_OKAY(DT_INST_IRQN)':
      '9600 5',
  };
  const source = `
    #define U DT_NODELABEL(uart)
    #define C DT_NODELABEL(ctl)
    #define DT_DRV_COMPAT vnd_uart
    #define SPEED(node) DT_PROP_OR(node, speed, 0)
    #define TEXT(...) #__VA_ARGS__
    #define SHOW(...) puts(TEXT(__VA_ARGS__));
    int main(void) { ${Object.keys(expected)
      .map((call) => `SHOW(${call})`)
      .join('\n')} }`;
  expect(runC(tree, source).trimEnd().split('\n')).toEqual(Object.values(expected));
});
