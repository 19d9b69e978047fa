#include <ranksweep/internal/program/program.h>

int main(int argc, char **argv)
{
  return ranksweep::internal::run_program(argc, argv);
}
