/* Arm's MPS2 board. Put your own chip's sizes here, and the linker will say if the scheme does not fit. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 4M
  RAM   : ORIGIN = 0x20000000, LENGTH = 4M
}
