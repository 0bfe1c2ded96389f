# Messages against delay, a panel for each workload. update-docs.sh sets `data`.
set terminal svg size 1200,640 font "sans,12" background "white"
set multiplot layout 2,4 margins 0.09,0.98,0.09,0.95 spacing 0.07,0.12
set logscale xy
set xrange [5e2:1e6]
set yrange [50:1e4]
set format x "%.0s%c"
set grid linecolor "#cccccc"

workloads = "callbacks hypertext replicas rings dense resting reading"
array names[5] = ["naive", "growing delays", "distance", "independent traces", "this collector"]
array colours[5] = ["#999999", "#e69f00", "#d55e00", "#009e73", "#0072b2"]
array shapes[5] = [8, 10, 5, 12, 7]

do for [w = 1:words(workloads)] {
    set title word(workloads, w) offset 0,-0.5
    set ylabel (w % 4 == 1 ? "mean ms to reclaim" : "")
    set xlabel (w > 3 ? "messages" : "")
    if (w == 1) { set key top right } else { unset key }
    plot for [c = 1:5] data."/".word(workloads, w).".dat" \
        using 2:(strcol(1) eq names[c] ? $3 : NaN) title names[c] \
        with points pointtype shapes[c] pointsize 1.2 linewidth 2 linecolor rgb colours[c]
}
unset multiplot
