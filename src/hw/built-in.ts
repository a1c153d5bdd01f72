// Importing a part registers it, with its driver.
import './at24/index.js';
import './axi-timing-adapter/index.js';
import './gpio/index.js';
import './gpio-keys/index.js';
import './gpio-leds/index.js';
import './i2c/index.js';
import './ns16550/index.js';
import './owned-memory/index.js';
import './riscv/index.js';
import './spi/index.js';
import './spi-nor/index.js';
import './sram/index.js';
import './stm32-fmc/index.js';
import './udc/index.js';
import './uhc/index.js';
import './xmc4xxx/index.js';
