#include <ranksweep/internal/discretization/mesh_of.h>

#include <ranksweep/internal/base/lists.h>

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/solution_transfer.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/lac/affine_constraints.h>

namespace ranksweep::internal
{
using namespace dealii;

namespace
{
/// Calls `use(cell, index)` for the active descendants of a cell, in Z-order. The index
/// counts cells of the same level from the lower corner of the box.
template <typename Cell, typename Use>
void visit_leaves(const Cell &cell, const std::array<std::int64_t, 3> &index, const Use &use)
{
  if (cell->is_active())
    return use(cell, index);
  for (unsigned int c = 0; c < cell->n_children(); ++c)
    visit_leaves(cell->child(c),
                 {2 * index[0] + (c & 1), 2 * index[1] + (c >> 1 & 1), 2 * index[2] + (c >> 2)},
                 use);
}

/// p4est has no 1D. There each rank holds all cells, and owns an equal stretch of them.
/// deal.II would not know that the two ends are neighbours, so then all other cells are ghosts.
std::unique_ptr<parallel::shared::Triangulation<1>> make_shared_line(MPI_Comm communicator,
                                                                     const bool is_periodic)
{
  using Shared = parallel::shared::Triangulation<1>;
  auto line = std::make_unique<Shared>(communicator, Triangulation<1>::none, !is_periodic,
                                       Shared::partition_custom_signal);
  const auto share_out = [&line = *line, communicator] {
    const std::int64_t n_ranks = Utilities::MPI::n_mpi_processes(communicator);
    std::int64_t position = 0;
    for (const auto &coarse : line.cell_iterators_on_level(0))
      visit_leaves(coarse, {}, [&](const auto &cell, const auto & /*index*/) {
        cell->set_subdomain_id(n_ranks * position++ / line.n_active_cells());
      });
  };
  line->signals.create.connect(share_out);
  line->signals.post_refinement.connect(share_out);
  return line;
}

/// The part of its parent's face, across `axis`, that a cell covers.
int subface_of(const CellPlace &place, const int axis)
{
  return (place.offset[axis == 0 ? 1 : 0] & 1) | (place.offset[axis == 2 ? 1 : 2] & 1) << 1;
}

/// The cell across a face of the box that is periodic.
template <int dim, typename Cell>
typename Triangulation<dim>::cell_iterator across_box(const Cell &cell, const int face)
{
  if constexpr (dim == 1)
    return std::next(cell->get_triangulation().begin(0),
                     face == 0 ? cell->get_triangulation().n_cells(0) - 1 : 0);
  else
    return cell->periodic_neighbor(face);
}

/// The entry of CellList::neighbors for a face of an own cell, which has some cell across it.
template <int dim, typename Cell>
int link_face(const Cell &cell, const int face, const std::vector<int> &positions, CellList &list)
{
  const auto position = [&](const auto &active) { return positions[active->active_cell_index()]; };
  const auto subface = [&](const auto &fine) {
    return subface_of(list.places[position(fine)], face / 2);
  };

  auto other = cell->at_boundary(face) ? across_box<dim>(cell, face) : cell->neighbor(face);
  while (dim == 1 && other->has_children())
    other = other->child(1 - face);
  if (dim == 1 || (other->is_active() && other->level() == cell->level()))
    return position(other);

  const int code = CellList::hanging_code(length(list.hanging));
  if (other->is_active())
    list.hanging.push_back({position(other), Neighbor::coarser, subface(cell)});
  else
    for (int c = 0; c < 1 << dim; ++c)
      if ((c >> face / 2 & 1) != face % 2)
        list.hanging.push_back(
          {position(other->child(c)), Neighbor::finer, subface(other->child(c))});
  return code;
}

/// Empty constraints, with room for those of the `relevant` unknowns.
AffineConstraints<double> empty_constraints([[maybe_unused]] const IndexSet &owned,
                                            const IndexSet &relevant)
{
#if DEAL_II_VERSION_GTE(9, 6, 0)
  return AffineConstraints<double>(owned, relevant);
#else
  return AffineConstraints<double>(relevant);
#endif
}

/// Makes a multilinear function periodic along an axis.
template <int dim>
void join_ends(const DoFHandler<dim> &dofs, const int axis, AffineConstraints<double> &constraints)
{
  if constexpr (dim == 1) {
    std::array<types::global_dof_index, 2> ends = {};
    for (const auto &cell : dofs.active_cell_iterators())
      for (const unsigned int face : cell->face_indices())
        if (cell->at_boundary(face))
          ends[face] = cell->vertex_dof_index(face, 0);
    constraints.add_line(ends[1]);
    constraints.add_entry(ends[1], ends[0], 1.);
  } else {
    DoFTools::make_periodicity_constraints(dofs, 2 * axis, 2 * axis + 1, axis, constraints);
  }
}

template <int dim>
#if DEAL_II_VERSION_GTE(9, 7, 0)
using FieldTransfer = dealii::SolutionTransfer<dim, DofVector>;
#else
using FieldTransfer = parallel::distributed::SolutionTransfer<dim, DofVector>;
#endif
} // namespace

template <int dim>
MeshOf<dim>::MeshOf(const Model &model, const Communicator &communicator)
  : communicator(communicator), domain(model), degree(model.discretization.degree),
    n_coarse_levels(n_global_refinements(model))
{
  if constexpr (dim == 1)
    tria = make_shared_line(communicator.get(), model.is_periodic(0));
  else
    tria = std::make_unique<parallel::distributed::Triangulation<dim>>(communicator.get());
  make_coarse_mesh(model);
  tria->refine_global(n_coarse_levels);
  dofs.reinit(*tria);
  number_cells();
}

template <int dim>
void MeshOf<dim>::make_coarse_mesh(const Model &model)
{
  std::array<std::vector<double>, dim> edges;
  std::vector<unsigned int> counts;
  Point<dim> corner;
  for (int d = 0; d < dim; ++d) {
    edges[d] = base_edges(model.mesh[d]);
    n_base_cells[d] = length(edges[d]) - 1;
    corner[d] = counts.emplace_back(n_base_cells[d] >> n_coarse_levels);
  }

  // The cells are made as unit cubes and then moved, as the generator's checks would take very
  // small or very distant ones for degenerate.
  GridGenerator::subdivided_hyper_rectangle(*tria, counts, Point<dim>(), corner);
  for (const auto &cell : tria->cell_iterators_on_level(0))
    for (const unsigned int face : cell->face_indices())
      if (cell->at_boundary(face))
        cell->face(face)->set_boundary_id(face);
  std::vector<GridTools::PeriodicFacePair<typename Triangulation<dim>::cell_iterator>> pairs;
  if constexpr (dim > 1)
    for (int d = 0; d < dim; ++d)
      if (model.is_periodic(d))
        GridTools::collect_periodic_faces(static_cast<Triangulation<dim> &>(*tria), 2 * d,
                                          2 * d + 1, d, pairs);

  std::vector<bool> is_moved(tria->n_vertices());
  for (const auto &cell : tria->cell_iterators_on_level(0))
    for (const unsigned int v : cell->vertex_indices()) {
      for (int d = 0; d < dim && !is_moved[cell->vertex_index(v)]; ++d)
        cell->vertex(v)[d] = edges[d][std::lround(cell->vertex(v)[d]) << n_coarse_levels];
      is_moved[cell->vertex_index(v)] = true;
    }
  if (!pairs.empty())
    tria->add_periodicity(pairs);
}

template <int dim>
void MeshOf<dim>::number_cells()
{
  dofs.distribute_dofs(FE_DGQLegendre<dim>(degree));
  const types::global_dof_index s = dofs.get_fe().n_dofs_per_cell();
  const IndexSet &owned = dofs.locally_owned_dofs();
  const types::global_dof_index first_dof = owned.is_empty() ? 0 : owned.nth_index_in_set(0);

  // Calls `use(cell, place)` for the cells that are not artificial.
  const auto visit_cells = [&](const auto &use) {
    const int n_x = n_base_cells[0] >> n_coarse_levels, n_y = n_base_cells[1] >> n_coarse_levels;
    for (const auto &coarse : dofs.cell_iterators_on_level(0)) {
      const int i = coarse->index(), j = i / n_x, k = dim == 3 ? j / n_y : 0;
      visit_leaves(coarse, {i % n_x, j - k * n_y, k}, [&](const auto &cell, const auto &index) {
        if (cell->is_artificial())
          return;
        CellPlace place{{}, cell->level() - n_coarse_levels, {}};
        for (int d = 0; d < dim; ++d) {
          place.base[d] = static_cast<int>(index[d] >> place.level);
          place.offset[d] = static_cast<int>(index[d] & ((1 << place.level) - 1));
        }
        use(cell, place);
      });
    }
  };

  // The own cells by base cell. They come in Z-order, which a stable sort keeps within each.
  struct Leaf {
    std::int64_t key;
    unsigned int active_index;
    types::global_dof_index first_dof;
  };
  std::vector<Leaf> own, ghosts;
  own.reserve(tria->n_locally_owned_active_cells());
  visit_cells([&](const auto &cell, const CellPlace &place) {
    const auto [x, y, z] = place.base;
    if (cell->is_locally_owned())
      own.push_back({x + n_base_cells[0] * (y + std::int64_t{n_base_cells[1]} * z),
                     cell->active_cell_index(), cell->dof_index(0)});
  });
  const auto by_key = [](const Leaf &a, const Leaf &b) { return a.key < b.key; };
  std::stable_sort(own.begin(), own.end(), by_key);

  positions.assign(tria->n_active_cells(), -1);
  std::vector<types::global_dof_index> new_numbers(owned.n_elements());
  for (int position = 0; position < length(own); ++position) {
    positions[own[position].active_index] = position;
    for (types::global_dof_index k = 0; k < s; ++k)
      new_numbers[own[position].first_dof - first_dof + k] = first_dof + position * s + k;
  }
  dofs.renumber_dofs(new_numbers);

  auto list = std::make_shared<CellList>();
  list->n_owned = length(own);
  list->first_number = first_dof / s;
  for (const auto &cell : dofs.active_cell_iterators())
    if (cell->is_ghost())
      ghosts.push_back(
        {static_cast<std::int64_t>(cell->dof_index(0) / s), cell->active_cell_index(), 0});
  std::sort(ghosts.begin(), ghosts.end(), by_key);
  for (const Leaf &ghost : ghosts) {
    positions[ghost.active_index] = list->n_owned + length(list->ghost_numbers);
    list->ghost_numbers.push_back(ghost.key);
  }

  list->places.resize(own.size() + ghosts.size());
  list->ghost_owners.resize(ghosts.size());
  visit_cells([&](const auto &cell, const CellPlace &place) {
    const int position = positions[cell->active_cell_index()];
    list->places[position] = place;
    if (cell->is_ghost())
      list->ghost_owners[position - list->n_owned] = cell->subdomain_id();
  });

  list->neighbors.resize(own.size() * 2 * dim);
  if (domain.has_periodic_face())
    list->wrapped_neighbors.resize(list->neighbors.size());
  for (const auto &cell : tria->active_cell_iterators())
    for (int face = 0; face < 2 * dim && cell->is_locally_owned(); ++face) {
      const std::size_t place = std::size_t{2} * dim * positions[cell->active_cell_index()] + face;
      const bool is_inner = !cell->at_boundary(face);
      const int code = is_inner || domain.is_periodic(face / 2)
                         ? link_face<dim>(cell, face, positions, *list)
                         : CellList::boundary;
      list->neighbors[place] = is_inner ? code : CellList::boundary;
      if (!list->wrapped_neighbors.empty())
        list->wrapped_neighbors[place] = code;
    }
  cell_list = list;
}

template <int dim>
DofVector MeshOf<dim>::make_vector(const double *values) const
{
  DofVector vector(dofs.locally_owned_dofs(), DoFTools::extract_locally_relevant_dofs(dofs),
                   communicator.get());
  std::copy_n(values, vector.locally_owned_size(), vector.begin());
  vector.update_ghost_values();
  return vector;
}

template <int dim>
VertexSpace MeshOf<dim>::vertex_space() const
{
  constexpr int n_corners = 1 << dim;
  DoFHandler<dim> continuous(*tria);
  continuous.distribute_dofs(FE_Q<dim>(1));
  const IndexSet relevant = DoFTools::extract_locally_relevant_dofs(continuous);

  std::vector<types::global_dof_index> numbers(std::size_t{n_corners} * cell_list->n_owned);
  for (const auto &cell : continuous.active_cell_iterators())
    for (int v = 0; v < n_corners && cell->is_locally_owned(); ++v)
      numbers[std::size_t{n_corners} * positions[cell->active_cell_index()] + v] =
        cell->vertex_dof_index(v, 0);

  // Nodes are numbered as they first appear, so that they lie in memory as the cells do.
  VertexSpace space;
  space.n_global_nodes = continuous.n_dofs();
  std::vector<int> nodes(relevant.n_elements(), -1);
  const auto node_of = [&](const types::global_dof_index number) {
    int &node = nodes[relevant.index_within_set(number)];
    if (node < 0) {
      node = length(space.numbers);
      space.numbers.push_back(number);
    }
    return node;
  };
  space.corners.resize(numbers.size());
  std::transform(numbers.begin(), numbers.end(), space.corners.begin(), node_of);

  if (static_cast<int>(tria->n_global_levels()) > n_coarse_levels + 1) {
    AffineConstraints<double> constraints =
      empty_constraints(continuous.locally_owned_dofs(), relevant);
    DoFTools::make_hanging_node_constraints(continuous, constraints);
    for (int d = 0; d < dim; ++d)
      if (domain.is_periodic(d))
        join_ends(continuous, d, constraints);
    constraints.close();
    for (int node = 0; node < length(space.numbers); ++node)
      if (const auto *entries = constraints.get_constraint_entries(space.numbers[node]))
        for (const auto &[number, weight] : *entries)
          space.constraints.push_back({node, node_of(number), weight});
  }
  return space;
}

template <int dim>
void MeshOf<dim>::refine(const std::vector<bool> &marks, std::vector<double> *values)
{
  AssertDimension(length(marks), cell_list->n_owned);
  std::vector<double> flags(tria->n_active_cells());
  for (std::size_t i = 0; i < flags.size(); ++i)
    flags[i] = positions[i] >= 0 && positions[i] < length(marks) && marks[positions[i]] ? 1. : 0.;
  if (dim == 1) // All ranks refine their copies of a shared triangulation alike.
    communicator.sum_each(flags);
  for (const auto &cell : tria->active_cell_iterators())
    if (flags[cell->active_cell_index()] > 0.)
      cell->set_refine_flag();

  if constexpr (dim > 1)
    if (values) {
      AssertDimension(values->size(), dofs.n_locally_owned_dofs());
      const DofVector before = make_vector(values->data());
      FieldTransfer<dim> transfer(dofs);
      tria->prepare_coarsening_and_refinement();
      transfer.prepare_for_coarsening_and_refinement(before);
      tria->execute_coarsening_and_refinement();
      number_cells();
      DofVector after(dofs.locally_owned_dofs(), communicator.get());
      transfer.interpolate(after);
      values->assign(after.begin(), after.end());
      return;
    }

  tria->execute_coarsening_and_refinement();
  number_cells();
  if (values)
    values->assign(dofs.n_locally_owned_dofs(), 0.);
}

template class MeshOf<1>;
template class MeshOf<2>;
template class MeshOf<3>;

std::unique_ptr<Mesh> make_base_mesh(const Model &model, const Communicator &communicator)
{
  if (model.dim == 1)
    return std::make_unique<MeshOf<1>>(model, communicator);
  if (model.dim == 2)
    return std::make_unique<MeshOf<2>>(model, communicator);
  return std::make_unique<MeshOf<3>>(model, communicator);
}

int n_global_refinements(const Model &model)
{
  const int p4est_depth = model.dim == 3 ? 18 : 29;
  int count = p4est_depth - max_level(model.dim);
  for (int d = 0; d < model.dim; ++d)
    for (const int n_cells : model.mesh[d].cells)
      while (n_cells % (1 << count) != 0)
        --count;
  return count;
}

std::vector<double> base_edges(const Axis &axis)
{
  std::vector<double> edges;
  for (int i = 0; i < length(axis.cells); ++i) {
    const double width = (axis.planes[i + 1] - axis.planes[i]) / axis.cells[i];
    for (int c = 0; c < axis.cells[i]; ++c)
      edges.push_back(axis.planes[i] + c * width);
  }
  edges.push_back(axis.planes.back());
  return edges;
}
} // namespace ranksweep::internal
