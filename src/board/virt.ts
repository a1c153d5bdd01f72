import { checkInteger } from '../core/errors.js';
import type { Devicetree } from '../devicetree/types.js';
import { MOST_HARTS } from './limits.js';
import { parseBoardTree } from './load.js';

/** The source of the default board: QEMU's `virt` machine, and where that has nothing, our own parts. */
export function virtSource(harts: number): string {
  checkInteger('The number of harts', harts, 1, MOST_HARTS);
  const each = (text: (hart: number) => string, separator: string): string =>
    Array.from({ length: harts }, (_: unknown, hart: number): string => text(hart)).join(separator);
  const lines = (first: number, second: number): string =>
    each((hart: number): string => `<&intc${hart} ${first}>, <&intc${hart} ${second}>`, ', ');
  const cpu = (hart: number): string => `
		cpu@${hart.toString(16)} {
			device_type = "cpu";
			reg = <${hart}>;
			status = "okay";
			compatible = "riscv";
			riscv,isa = "rv32imac_zicsr_zifencei";
			intc${hart}: interrupt-controller {
				compatible = "riscv,cpu-intc";
				#interrupt-cells = <1>;
				interrupt-controller;
			};
		};`;
  return `/dts-v1/;
/ {
	#address-cells = <2>;
	#size-cells = <2>;
	compatible = "riscv-virtio";
	model = "riscv-virtio,westerly";
	chosen {
		stdout-path = "/soc/serial@10000000";
		westerly,llext-memory = &llext_memory;
	};
	ram0: memory@80000000 {
		device_type = "memory";
		reg = <0 0x80000000 0 0x8000000>;
	};
	cpus {
		#address-cells = <1>;
		#size-cells = <0>;
		timebase-frequency = <10000000>;${each(cpu, '')}
	};
	soc {
		#address-cells = <2>;
		#size-cells = <2>;
		compatible = "simple-bus";
		ranges;
		test@100000 {
			compatible = "sifive,test1", "sifive,test0";
			reg = <0 0x100000 0 0x1000>;
		};
		clint: clint@2000000 {
			compatible = "sifive,clint0", "riscv,clint0";
			reg = <0 0x2000000 0 0x10000>;
			interrupts-extended = ${lines(3, 7)};
		};
		plic: plic@c000000 {
			compatible = "sifive,plic-1.0.0", "riscv,plic0";
			reg = <0 0xc000000 0 0x600000>;
			interrupts-extended = ${lines(11, 9)};
			riscv,ndev = <95>;
			#address-cells = <0>;
			#interrupt-cells = <1>;
			interrupt-controller;
		};
		uart0: serial@10000000 {
			compatible = "ns16550a";
			reg = <0 0x10000000 0 0x100>;
			clock-frequency = <3686400>;
			interrupt-parent = <&plic>;
			interrupts = <10>;
		};
		packets: packet-buffer@11100000 {
			compatible = "westerly,packet-buffer";
			reg = <0 0x11100000 0 0x200000>, <0 0x11000000 0 0x1000>;
			capacity = <0x100000>;
		};
		llext_memory: sram@12000000 {
			compatible = "mmio-sram";
			reg = <0 0x12000000 0 0x1000000>;
		};
	};
};
`;
}

export function virtTree(harts: number): Devicetree {
  return parseBoardTree(virtSource(harts), { file: 'virt.dts' });
}
